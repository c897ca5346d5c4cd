from metrospan.cli.main import main

main()
