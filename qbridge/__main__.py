from qbridge.cli.main import main

main()
