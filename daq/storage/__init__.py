"""What is kept on the disk: the data folder, its run files and their result folders."""
