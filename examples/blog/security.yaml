parameters:
    blog.origin: http://localhost:3000

security:
    role_hierarchy:
        ROLE_ADMIN: [ROLE_USER, ROLE_ALLOWED_TO_SWITCH]

    providers:
        accounts:
            id: blog.accounts

    firewalls:
        api:
            pattern: ^/api/
            stateless: true
            user_checker: blog.must_be_verified
            entry_point: http_basic
            http_basic:
                realm: blog
            access_token:
                token_handler: blog.api_keys
            login_throttling: ~
        main:
            user_checker: blog.must_be_verified
            access_denied_handler: blog.forbidden_page
            form_login:
                login_path: /login
                check_path: /login
            passkey_login:
                origin: "%blog.origin%"
                site_name: The Assize
            two_factor: ~
            logout: ~
            remember_me:
                token_provider: blog.remembered_logins
            switch_user: ~
            login_throttling:
                max_attempts: 5
                interval: 1 minute

    # The first rule that matches decides. Posts are guarded by voters, on their handlers.
    access_control:
        - { path: ^/admin, roles: ROLE_ADMIN }
        - { path: ^/account, roles: IS_AUTHENTICATED }
        - { path: ^/api/, roles: IS_AUTHENTICATED, scopes: [read] }
        - { path: ^/security/vault, roles: ROLE_USER, requires: IS_AUTHENTICATED_2FA }
