"""One module for each verb. The commands and the public functions both end up here."""
