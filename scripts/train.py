from hwr_zoo.cli.train import main

if __name__ == "__main__":
    main()
