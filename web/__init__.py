"""The local web app: requests in, pages out. All its work is done by the API."""
