"""Where peaks are: the prominent maxima of the smoothed signal."""
