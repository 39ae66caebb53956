"""The command line. Each command calls a function in `flows` or `reports`, and prints what comes back.

It imports that function when it runs, so that `sunrig --help` is instant and no command loads another's libraries.
"""
