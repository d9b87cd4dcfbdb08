# Your own scenario: task.scenario=FOLDER
name: custom
scenario: null
trucks: null
walk_probability: null
