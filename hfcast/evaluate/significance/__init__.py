"""Tests of whether methods truly differ, in accuracy or in run time, and the verdict."""
