// Set between two letters, to age Typst's cache (app/platform/rendering/pdf.py).
