"""``python -m geostationarity``."""

from geostationarity.cli import main

if __name__ == "__main__":
    main()
