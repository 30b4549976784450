"""Writers that leave a file whole or as it was."""
