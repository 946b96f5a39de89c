"""The files of an in-service evaluation."""

IN_SERVICE_FORMAT = 1
SUMMARY, REPORT = "in-service.json", "in-service.html"
WINDOWS, SECONDS = "in-service-windows.csv", "in-service-seconds.csv"
FILES = (SUMMARY, WINDOWS, SECONDS, REPORT)
