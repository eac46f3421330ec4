"""`python -m rtlola_dp` is `rtlola-dp`."""

from rtlola_dp.cli import main

if __name__ == "__main__":
    main()
