"""Digital Calibration Certificates (DCC), in the XML schema of the Physikalisch-Technische Bundesanstalt."""
