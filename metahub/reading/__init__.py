"""From the files, workbooks and data frames that people have to a Network."""
