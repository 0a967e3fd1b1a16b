"""The long runs of Bhattacharyya and Atchadé's paper. The notebooks read their results."""
