from symq.cli.main import main

main()
