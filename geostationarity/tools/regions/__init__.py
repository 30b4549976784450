"""Where does the map change?"""
