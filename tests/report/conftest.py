from browser_support import browser, open_page  # noqa: F401
