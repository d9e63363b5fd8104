"""Third-party programs against a real server. `make clients` installs and runs them."""
