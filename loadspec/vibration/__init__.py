"""Response spectra of accelerations, damage from a PSD, and shaker tests of equal damage."""
