"""The method of Yazdani et al., "Robust Optimization Over Time by Estimating Robustness of
Promising Regions", IEEE TEVC, doi:10.1109/TEVC.2022.3180590. Numbers in comments are the paper's.
"""
