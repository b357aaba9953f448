"""The five commands, a file each. Both front ends call them."""
