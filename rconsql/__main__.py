from rconsql.cli.main import main

main()
