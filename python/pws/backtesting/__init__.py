"""Plans made from earlier orders, tried on later ones."""
