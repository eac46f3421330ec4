"""One file per mechanism: its privacy argument, its variance, and the streams that it emits. Private.

Every mechanism here releases an exact integer plus a sum of Laplace samples. For a tree, that is the same number as
the sum of its noisy nodes, because integer addition modulo 2^64 is exact. So the monitor keeps only the noise in a
tree, and takes the data from the interpreter's own window. Should a total ever wrap, the release is still a function
of the noisy nodes alone.
"""
