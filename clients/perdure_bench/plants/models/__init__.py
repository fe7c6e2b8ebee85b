"""One plant a module. A simulator from an extra is imported only when its plant runs."""
