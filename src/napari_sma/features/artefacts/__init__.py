"""What the scanner adds to the image, predicted so that the tests can allow for it."""
