"""An in-service evaluation as JSON, tables, figures and a page."""
