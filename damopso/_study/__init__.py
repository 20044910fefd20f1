"""What a study is (`settings`) and all that it has learned (`study`)."""
