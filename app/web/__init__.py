"""HTTP. A page reads a form, makes one call, and renders."""
