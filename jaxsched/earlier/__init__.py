"""All that is kept only for the programs and files of earlier releases."""
