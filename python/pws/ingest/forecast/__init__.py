"""The forecast table: its layouts, its periods and its rows."""
