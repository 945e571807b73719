"""The native solver.

Both SVMs are one problem in the signed weights a_k = λ_k y_k: minimise ½ aᵀKa + offsetᵀa, with
each a_k in [lower_k, lower_k + 1] and a fixed sum over each *group* of samples. A ν-SVM has one
group a class, and a C-SVM one in all. `edges` gives the groups as index ranges, and `slopes` is
the gradient. A sample is *free* when its weight is at neither bound. At the optimum the free
samples of a group share one slope, its *level*, with full weights below it and least ones above.

Numba does not notice an edit to a compiled function that another file calls, so delete this
folder's `__pycache__` after one.
"""
