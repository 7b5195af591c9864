"""Small observable models that the views draw."""
