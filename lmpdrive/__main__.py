from lmpdrive.cli import main

main()
