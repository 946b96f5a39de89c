"""Every run below a folder, processed into one folder of results."""
