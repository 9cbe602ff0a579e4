name: shelby
