"""What each section of the report shows. `contents.SECTIONS` lists them all."""
