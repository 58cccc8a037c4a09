from eegaware.runtime.isolation import RunsHidden

if __name__ == "__main__":
    with RunsHidden():
        from eegaware.cli.main import main

    main()
