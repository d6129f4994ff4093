"""The command line, one module a command, and what they share: flags, the console, the screen and the keyboard."""
