"""What every other package may use: errors, files, text, and the compiling of kernels."""
