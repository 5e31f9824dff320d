"""Questions that go beyond one plan: network design and what-if studies."""
