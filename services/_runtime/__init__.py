"""The service as a process: its parts, its broker, its station folder and its log."""
