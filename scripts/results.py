from hwr_zoo.cli.results import main

if __name__ == "__main__":
    main()
