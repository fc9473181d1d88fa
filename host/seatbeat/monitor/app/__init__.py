"""The phone app: a static site that runs `seatbeat_core` in the browser. See docs/app.md."""
