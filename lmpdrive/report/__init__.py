"""From results to what people read: the page, the summary and the figures."""
