from hwr_zoo.cli.benchmark import main

if __name__ == "__main__":
    main()
