"""Recording a sheared glass, and measuring its plastic events."""
