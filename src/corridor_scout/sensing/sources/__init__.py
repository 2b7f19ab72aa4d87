"""Turns the messages of lasers, point clouds and sonars into rays for the local map."""
